## demo: build, then trace a small server and show what is wrong with its memory
.PHONY: demo
demo:
	@$(SAY) Building heaptrace...
	$(MAKE) -s $(if $(findstring -j,$(MAKEFLAGS)),,-j"$$(nproc)") all
	$(CC) -g -Icore/include docs/examples/server.c -o $(BUILD)/server
	cd $(BUILD) && export PATH="$$PWD:$$PATH" && show() { printf '\n$$ %s\n' "$$*"; "$$@"; } && \
	    show heaptrace run -o demo.htr ./server && \
	    show heaptrace report demo.htr --from mark:warm --sort live && \
	    show heaptrace report demo.htr --html demo.html
	@printf '\n%s\n%s\n' 'The server leaks a message for each request that it rejects; its cache is innocent.' \
	    'The page with its heap map is $(BUILD)/demo.html.'
