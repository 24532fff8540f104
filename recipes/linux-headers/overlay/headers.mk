# The kernel's own `headers_install` would need rsync.
install:
	$(MAKE) ARCH=$(KERNEL_ARCH) headers
	mkdir -p $(DESTDIR)
	cd usr && find include -name '*.h' -exec cp --parents -t $(DESTDIR) {} +
	cp include/linux/can/dsor.h $(DESTDIR)/include/linux/can
