"""What an equation and a method are, and how they are found."""
