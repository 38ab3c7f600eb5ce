# Each folder of C++ is one library or one program, and says so in its rules.mk:
#
#   $(call library,FOLDER,the folders that it uses,flags for the linker)
#   $(call program,FOLDER,the folders that it uses,flags for the linker,its path below build/)
#
# A folder can use only libraries that are declared before it, so there can be no circle.
# 'make lint' fails if it includes from a folder that it does not use, directly or through others.

FOLDERS :=
PROGRAMS :=
objects = $(patsubst %,$(BUILD)/obj/%.o,$(1))

define declare_folder
$(foreach used,$(2),$(if $(filter $(used),$(LIBRARIES)),,$(error $(1) uses $(used), which is no library below it)))
FOLDERS += $(1)
below.$(1) := $(sort $(2) $(foreach used,$(2),$(below.$(used))))
linker_flags.$(1) := $(3)
endef

define declare_program
PROGRAMS += $(BUILD)/$(2)
$(BUILD)/$(2): $(call objects,$(1) $(below.$(1)))
$(BUILD)/$(2): LDLIBS += $(foreach folder,$(1) $(below.$(1)),$(linker_flags.$(folder)))
$(BUILD)/$(2): ; $$(LINK)
endef

library = $(eval $(call declare_folder,$(1),$(2),$(3)))$(eval LIBRARIES += $(1))
program = $(eval $(call declare_folder,$(1),$(2),$(3)))$(eval $(call declare_program,$(1),$(strip $(4))))

# Through an archive, a program takes in only the libraries that it calls, and needs only theirs.
define LINK
@echo "  LINK    $(@F)"
@mkdir -p $(@D) && rm -f $<.a && $(AR) rcsTP $<.a $(filter-out $<,$^)
@$(CXX) $(CXXFLAGS) $(LDFLAGS) -o $@ $< $<.a -Wl,--as-needed $(LDLIBS) -lfmt
endef

# A folder compiles as one unit, since its files share headers that take far longer than they do.
# File-local names must therefore differ within it. It is a prerequisite so that a new file is noticed.
$(BUILD)/obj/%.o: %/.
	@echo "  CXX     $*/"
	@mkdir -p $(@D)
	@printf '#include "%s"\n' $*/*.cpp | \
		$(CXX) $(PROJECT_FLAGS) $(CPPFLAGS) $(CXXFLAGS) -MD -MP -c -o $@ -x c++ -

# For folders that only parse, print and set things up: optimising them takes longer than they run.
glue = $(if $(filter file,$(origin CXXFLAGS)),$(eval $(call objects,$(1)): CXXFLAGS := -Og -g1))
