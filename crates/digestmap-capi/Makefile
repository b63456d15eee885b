# `make install` puts the C library under PREFIX, laid out as cargo-c would. Windows needs no such
# step: take digestmap_capi.dll from `cargo build`.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
CARGO ?= cargo
# Apart from the plain build, whose library has no SONAME so that it can be used where it lies.
BUILD ?= ../../target/c

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' ../../Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
ifeq ($(shell uname),Darwin)
SUFFIX := dylib
SONAME := libdigestmap.$(MAJOR).dylib
SHARED := libdigestmap.$(VERSION).dylib
NAMING := -Wl,-install_name,@rpath/$(SONAME)
else
SUFFIX := so
SONAME := libdigestmap.so.$(MAJOR)
SHARED := libdigestmap.so.$(VERSION)
NAMING := -Wl,-soname,$(SONAME)
endif
BUILT := $(BUILD)/release/libdigestmap_capi

# After `make`, `sudo make install` has no need of cargo.
$(BUILT).a: $(wildcard src/*.rs ../digestmap/src/*.rs ../digestmap/src/*/*.rs ../digestmap/src/*/*/*.rs) ../../Cargo.toml ../../Cargo.lock Makefile
	$(CARGO) rustc --locked --release --target-dir '$(BUILD)' -- -C link-arg=$(NAMING)
	touch '$@'

.PHONY: install
install: $(BUILT).a
	install -d '$(DESTDIR)$(INCLUDEDIR)/digestmap' '$(DESTDIR)$(LIBDIR)/pkgconfig'
	install -m 644 include/digestmap.h '$(DESTDIR)$(INCLUDEDIR)/digestmap'
	install -m 644 '$(BUILT).a' '$(DESTDIR)$(LIBDIR)/libdigestmap.a'
	install -m 755 '$(BUILT).$(SUFFIX)' '$(DESTDIR)$(LIBDIR)/$(SHARED)'
	cd '$(DESTDIR)$(LIBDIR)' && ln -sf libdigestmap.a libdigestmap_capi.a && \
	    for name in $(SONAME) libdigestmap.$(SUFFIX) libdigestmap_capi.$(SUFFIX); do ln -sf $(SHARED) $$name; done
	printf '%s\n' 'prefix=$(PREFIX)' 'libdir=$(patsubst $(PREFIX)/%,$${prefix}/%,$(LIBDIR))' \
	    'includedir=$(patsubst $(PREFIX)/%,$${prefix}/%,$(INCLUDEDIR))' '' 'Name: digestmap' \
	    'Description: Exact lookups in a memory-mapped index of digests' 'Version: $(VERSION)' \
	    'Cflags: -I$${includedir}/digestmap' 'Libs: -L$${libdir} -ldigestmap' 'Libs.private: -lpthread -ldl -lm' \
	    >'$(DESTDIR)$(LIBDIR)/pkgconfig/digestmap.pc'
