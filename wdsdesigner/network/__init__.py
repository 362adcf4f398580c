"""The .inp text, the network it describes, and its trees and core."""
