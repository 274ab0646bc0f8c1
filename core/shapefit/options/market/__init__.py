"""What the quotes imply for each expiry: its forward, discount factor, spreads and smile."""
