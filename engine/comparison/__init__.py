"""The paper's methods set beside the exact recursion."""
