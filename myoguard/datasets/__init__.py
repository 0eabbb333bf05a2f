"""Where signals come from: files, published data sets, devices and the simulator."""
