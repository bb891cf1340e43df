.PHONY: test-power-cuts
test-power-cuts: ## Kill QEMU at 40 seeded points while it hibernates (SEED=N for others)
	@POWER_CUTS=40 tests/run.py hibernation.PowerCuts
