"""Claims, the kernel that proves them, and the evaluation that tests them."""
