# An idle pod in which tests run the guest's own programs. It sees what is mounted on /mnt later.
apiVersion: v1
kind: Pod
metadata: {name: NAME, namespace: NAME}
spec:
  hostNetwork: true
  containers:
    - name: NAME
      image: localhost/idle:1
      volumeMounts:
        - {name: usr, mountPath: /usr, readOnly: true}
        - {name: opt, mountPath: /opt, readOnly: true}
        - {name: data, mountPath: /mnt, mountPropagation: HostToContainer}
  volumes:
    - {name: usr, hostPath: {path: /usr}}
    - {name: opt, hostPath: {path: /opt}}
    - {name: data, hostPath: {path: /mnt}}
