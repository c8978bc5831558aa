"""What `halfwave watch` is made of."""
