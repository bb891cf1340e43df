# Checks with programs from the distribution. They are downloaded, so `make test` leaves them out.
PACKAGE_DIR := $(BUILD)/packages

$(PACKAGE_DIR)/busybox $(PACKAGE_DIR)/memtester &:
	@tests/packages/fetch $(PACKAGE_DIR)

.PHONY: test-packages
test-packages: $(PACKAGE_DIR)/busybox $(PACKAGE_DIR)/memtester ## Run BusyBox and memtester (downloads them)
	@MAKEFLAGS= OCTAVO_BUILD=$(BUILD) PYTHONPATH=tests:tests/guest python3 tests/packages/check.py -v
