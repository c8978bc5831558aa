"""What the rules find in an analysis or a chart. No database: the command line uses them too."""
