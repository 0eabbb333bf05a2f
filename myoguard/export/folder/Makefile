CFLAGS ?= -O3 -std=c99 -Wall -Wextra -pedantic
LIBRARY := $(wildcard src/*.c)
HEADERS := $(wildcard src/*.h)

.PHONY: test clean

decide: host/decide.c host/table.h $(LIBRARY) $(HEADERS)
	$(CC) $(CFLAGS) -Isrc -o $@ host/decide.c $(LIBRARY) $(LDFLAGS) -lm

selftest/selftest: selftest/selftest.c selftest/recorded.h $(LIBRARY) $(HEADERS)
	$(CC) $(CFLAGS) -Isrc -o $@ selftest/selftest.c $(LIBRARY) $(LDFLAGS) -lm

test: selftest/selftest
	selftest/selftest

clean:
	rm -f decide selftest/selftest
