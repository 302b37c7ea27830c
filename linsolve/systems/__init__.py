"""What a backend is given: a Laplacian, its edges, and cheap looks at its shape."""
