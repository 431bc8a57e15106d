"""What can be learnt from a `Surface`: contours, derivatives, volumes and errors."""
