"""What every stage shares: samples, strides, kinds, decisions, and how they are stored."""
