# Checks the HTML report's script with prettier and eslint, and its JSDoc types with tsc. npm puts them under
# build/.
SCRIPT_LINTERS := eslint@9.39.1 typescript@5.9.3 prettier@3.6.2
LINTER_BIN := $(BUILD)/lint/node_modules/.bin

PRETTIER := $(LINTER_BIN)/prettier --log-level warn --print-width 110 --object-wrap collapse $(HTML)/script tests/page

.PHONY: lint-script format-script
lint: lint-script

$(BUILD)/lint/installed: tests/script.mk
	@mkdir -p $(@D)
	@npm install --silent --prefix $(@D) --no-package-lock --no-audit --no-fund --ignore-scripts $(SCRIPT_LINTERS)
	@touch $@

format-script: $(BUILD)/lint/installed
	@$(PRETTIER) --write

lint-script: $(BUILD)/lint/installed
	@$(PRETTIER) --check
	@NODE_PATH=$(abspath $(BUILD))/lint/node_modules $(LINTER_BIN)/eslint --config .eslint.config.cjs --max-warnings 0 \
	    $(HTML)/script tests/page
	@$(LINTER_BIN)/tsc --noEmit --allowJs --checkJs --strict --skipLibCheck --target es2023 --module es2022 \
	    $(HTML)/script/*.js
