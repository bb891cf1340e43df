# Installing. PREFIX, DESTDIR, MAINTAINER and DEB_VERSION reach package.py in the environment,
# where no space or quote can harm them.
.PHONY: products install uninstall deb test-fresh
INSTALLED_BUILD_SETTINGS = BUILD=$(BUILD) COMPILER=gcc OPT=-O2

products: ## Build all that is installed: both kernels, userland, the simulator and the models
	@MAKEFLAGS= $(MAKE) -s guest sim model CHECK=0 $(INSTALLED_BUILD_SETTINGS)
	@MAKEFLAGS= $(MAKE) -s guest CHECK=1 $(INSTALLED_BUILD_SETTINGS)

install: products ## Install the octavo command under PREFIX (/usr/local), staged in DESTDIR
	@tools/package.py install

uninstall: ## Remove it again, given the same PREFIX and DESTDIR
	@tools/package.py uninstall

deb: products ## Write a Debian package in build/
	@tools/package.py deb

test-fresh: ## As root: try a clone and the package in minimal roots (ONLY=PATTERN, ROOTS=DIR)
	@tests/install/fresh clone
	@MAKEFLAGS= $(MAKE) -s deb BUILD=$(BUILD)
	@tests/install/fresh deb "$$(ls -t $(BUILD)/octavo_*.deb | head -n 1)"
