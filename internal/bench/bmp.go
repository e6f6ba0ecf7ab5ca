package main

func benchBMP(*bench) error { return nil }
