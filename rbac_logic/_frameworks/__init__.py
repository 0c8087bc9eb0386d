"""What the integrations know of their frameworks. Each module imports only its own."""
