"""What promises are written with."""
