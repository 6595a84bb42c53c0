"""The neural networks of `eemd_informer` and `vmd_cnn_bilstm`, and how they are trained."""
