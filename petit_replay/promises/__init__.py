"""What an API is taken to guarantee. Each module here is one promise; `kit` has what they are written with."""
