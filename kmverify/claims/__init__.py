"""The paper's claims, put to the test. The public interface is the command ``kmverify claims``."""
