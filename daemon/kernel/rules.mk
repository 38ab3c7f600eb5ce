# The module, the BPF programs, device events and cgroup limits.
$(call library,daemon/kernel,daemon/config,-lbpf)
$(call objects,daemon/kernel): $(BUILD)/bpf/observer.skel.h
