"""A whole fixture as one zip file, to keep or to move to another installation."""
