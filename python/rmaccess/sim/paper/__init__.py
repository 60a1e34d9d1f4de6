"""The paper's theory, figures and claims. Only ``theory`` comes without Matplotlib."""
