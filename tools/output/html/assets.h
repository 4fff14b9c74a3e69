/* The page's source files, which tools/html.mk embeds. Each ends with a zero byte. */
#ifndef HT_OUTPUT_HTML_ASSETS_H
#define HT_OUTPUT_HTML_ASSETS_H

/* Holds the marks of the three parts that go into it, in the order style, data, script. */
extern const unsigned char ht_page_html[];
extern const unsigned char ht_page_style[];
extern const unsigned char ht_page_script[];

#endif
