"""What both environments do alike."""
