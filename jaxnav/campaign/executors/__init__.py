"""Where blocks of members fly: on this machine's cores, on its devices, or on a cluster."""
