"""For people downstream: reading alerts and acting on them."""
