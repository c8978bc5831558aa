"""The mathematics and the file formats: arrays in, frozen results out."""
