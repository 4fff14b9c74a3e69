/* The page's source files, which tools/html.mk embeds. Each ends with a zero byte. */
#ifndef HT_OUTPUT_HTML_ASSETS_H
#define HT_OUTPUT_HTML_ASSETS_H

/* Holds the marks of the three parts that go into it, in the order style, data, script. */
extern const unsigned char ht_html_template[];
extern const unsigned char ht_html_style[];
extern const unsigned char ht_html_script[];

#endif
