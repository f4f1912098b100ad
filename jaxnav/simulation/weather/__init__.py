"""The motion of the air: wind, gusts and turbulence, and the wind information made from them."""
