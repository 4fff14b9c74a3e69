# Traces a program that every Linux has, and shows what heaptrace makes of it.
.PHONY: demo
demo: all
	$(BUILD)/heaptrace run -o $(BUILD)/demo.htr ls -lR /usr/include >/dev/null
	$(BUILD)/heaptrace report $(BUILD)/demo.htr
	$(BUILD)/heaptrace report --html $(BUILD)/demo.html $(BUILD)/demo.htr
