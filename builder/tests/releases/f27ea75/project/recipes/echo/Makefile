echo-sounder:
