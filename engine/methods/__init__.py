"""The three methods of Burdon and Jaki, as alternatives to the exact recursion."""
