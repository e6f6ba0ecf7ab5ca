package main

func benchInject(*bench) error { return nil }
