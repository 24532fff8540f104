# Builds libstdc++ apart from the rest of GCC. The C driver compiles its C++, as in GCC's own build.
HEADERS = $(DESTDIR)/include/c++

install:
	mkdir -p objects/library objects/libgcc
	cp libgcc/gthr-posix.h objects/libgcc/gthr-default.h
	cd objects/library && CXX='$(CC)' ../../libstdc++-v3/configure --host=$(HOST_TRIPLE) \
		--build=$$(../../config.guess) --prefix= --with-gxx-include-dir=/include/c++ \
		--disable-multilib --disable-shared --disable-nls --disable-libstdcxx-pch \
		--disable-dependency-tracking --enable-clocale=generic --enable-tls --disable-cet \
		--disable-linux-futex --without-libstdcxx-zoneinfo
	grep -q '^#define .*HAS_GTHREADS 1' objects/library/config.h
	$(MAKE) -C objects/library SUBDIRS='include libsupc++ src'
	$(MAKE) -C objects/library/include install
	$(MAKE) -C objects/library/libsupc++ install-data
	cp -R $(HEADERS)/$(HOST_TRIPLE)/. $(HEADERS) && rm -r $(HEADERS)/$(HOST_TRIPLE)
	mkdir -p $(DESTDIR)/lib
	cp objects/library/src/.libs/libstdc++.a $(DESTDIR)/lib
	$(AR) rcs $(DESTDIR)/lib/libstdc++fs.a
	$(CC) -c unwind-support.c
	$(AR) rcs $(DESTDIR)/lib/libunwind-support.a unwind-support.o
