# Like the kernel's, this goes by modification times.
-include $(O)/.config

bzImage: $(O)/main.o $(O)/other.o
	@mkdir -p $(O)/arch/x86/boot
	@cat $(O)/.config $^ >$(O)/arch/x86/boot/bzImage

allnoconfig:
	@mkdir -p $(O)
	@cp $(KCONFIG_ALLCONFIG) $(O)/.config

$(O)/%.o: %.txt
	@echo CC $<
	@echo begin >$@
ifdef CONFIG_GATE
	@until [ -e $(CONFIG_GATE) ]; do touch $(CONFIG_GATE).reached; echo waiting; sleep 0.02; done
endif
	@cat $< >>$@
