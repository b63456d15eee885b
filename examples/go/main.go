// Prints the files whose SHA-256 is in an index: main INDEX FILE...
package main

// #cgo pkg-config: digestmap
// #include <stdlib.h>
// #include <digestmap.h>
import "C"

import (
	"crypto/sha256"
	"fmt"
	"os"
	"unsafe"
)

func fail(name string, cause any) {
	fmt.Fprintf(os.Stderr, "%q: %v\n", name, cause)
	os.Exit(2)
}

// Every result below 0 is an error, and never means "absent".
func checked(name string, result C.int) C.int {
	if result < 0 {
		fail(name, C.GoString(C.digestmap_strerror(result)))
	}
	return result
}

func main() {
	if len(os.Args) < 2 {
		fail("usage", "INDEX FILE...")
	}
	path := C.CString(os.Args[1])
	defer C.free(unsafe.Pointer(path))
	var index *C.digestmap
	checked(os.Args[1], C.digestmap_open(path, C.DIGESTMAP_MAP_RANDOM, &index))
	defer C.digestmap_close(index)

	for _, name := range os.Args[2:] {
		bytes, err := os.ReadFile(name)
		if err != nil {
			fail(name, err)
		}
		digest := sha256.Sum256(bytes)
		result := C.digestmap_checked_contains(index, unsafe.Pointer(&digest[0]), sha256.Size)
		if checked(os.Args[1], result) == C.DIGESTMAP_FOUND {
			fmt.Printf("%q\n", name)
		}
	}
}
