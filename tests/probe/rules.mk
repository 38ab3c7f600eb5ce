$(call program,tests/probe,daemon/bus,,tests/probe)
$(call objects,tests/probe): CXXFLAGS = -O0
