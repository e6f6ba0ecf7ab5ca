package rtr_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"

	"github.com/leakscope/leakscope/rpki/rtr"
)

func ExampleRun() {
	address := startCache() // in real use, such as "rpki.example.net:323"

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	rtr.Run(ctx, rtr.Config{Address: address}, func(r rtr.Report) {
		if r.Err != nil {
			log.Print(r.Err) // Run connects again by itself.
		} else if r.Payloads != nil {
			fmt.Println("serial", r.Serial, "has", r.Payloads.VRPs)
		}
		stop() // This example wants only the first report.
	})
	// Output: serial 1 has [192.0.2.0/24-24 AS64496]
}

// startCache serves one VRP to one client on loopback, in version 0 of the protocol.
func startCache() (address string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		defer listener.Close()
		conn, err := listener.Accept()
		if err != nil {
			log.Fatal(err)
		}
		defer conn.Close()
		_, err = conn.Write([]byte{
			0, 3, 0, 7, 0, 0, 0, 8, // Cache Response
			0, 4, 0, 0, 0, 0, 0, 20, 1, 24, 24, 0, 192, 0, 2, 0, 0, 0, 0xfb, 0xf0, // IPv4 Prefix
			0, 7, 0, 7, 0, 0, 0, 12, 0, 0, 0, 1, // End of Data
		})
		if err != nil {
			log.Fatal(err)
		}
		_, _ = io.Copy(io.Discard, conn) // Wait for the client to hang up.
	}()
	return listener.Addr().String()
}
