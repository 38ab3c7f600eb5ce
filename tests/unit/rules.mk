$(call program,tests/unit,$(LIBRARIES),-lgmock -lgtest -lgtest_main -lrapidcheck,tests/unit)
# Optimising the tests themselves would take longer than they run.
$(call objects,tests/unit): CXXFLAGS = -O0
