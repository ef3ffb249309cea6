"""What is built on linear programs and hulls."""
