"""What is built on linear programs and hulls: questions about point sets and about regions."""
