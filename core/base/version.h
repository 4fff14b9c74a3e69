#ifndef HT_BASE_VERSION_H
#define HT_BASE_VERSION_H

#define HT_VERSION "0.1.0"

#endif
