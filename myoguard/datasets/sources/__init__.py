"""Live signals: devices, replayed recordings and the simulator, behind one interface."""
