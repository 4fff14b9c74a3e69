# Embeds the report's HTML, CSS and script in the tool, as the arrays of tools/output/html/assets.h.
HTML := tools/output/html
# The modules become one script, so their top-level names must differ. main.js runs, and comes last.
PAGE_SCRIPTS := $(filter-out %/main.js %/types.js,$(sort $(wildcard $(HTML)/script/*.js))) $(HTML)/script/main.js
PAGE_ASSETS := $(BUILD)/generated/page_assets.o

# $(call embed,NAME) turns standard input into a C string.
embed = { echo 'const unsigned char $(1)[] = {'; od -An -v -tu1 | sed 's/[0-9][0-9]*/&,/g'; echo '0};'; }

$(PAGE_ASSETS:.o=.c): $(HTML)/page.html $(HTML)/page.css $(PAGE_SCRIPTS) tools/html.mk
	@mkdir -p $(@D)
	echo '#include "$(HTML)/assets.h"' >$@
	$(call embed,ht_html_template) <$(HTML)/page.html >>$@
	$(call embed,ht_html_style) <$(HTML)/page.css >>$@
	sed -e '/^import .*;$$/d' -e '/^import /,/;$$/d' -e 's/^export //' $(PAGE_SCRIPTS) | $(call embed,ht_html_script) >>$@

$(PAGE_ASSETS): $(PAGE_ASSETS:.o=.c) $(HTML)/assets.h
	$(COMPILE) -c $< -o $@

TOOL_OBJECTS += $(PAGE_ASSETS)
$(BUILD)/heaptrace: $(PAGE_ASSETS)
