package main

func benchReports(*bench) error { return nil }
