"""The autoencoder OFDM link of Benosman, Bendimerad and Bendimerad. See docs/autoencoder.md."""
